import gc

import pytest
from desk import Desk
from napari.utils.notifications import notification_manager

import napari_atrial as na
from napari_atrial.gui import files
from napari_atrial.gui.docks import cohort
from napari_atrial.pipeline.warmup import warm_up


@pytest.fixture(autouse=True, scope="session")
def warmed_up():
    import neurokit2  # noqa: F401

    warm_up()


@pytest.fixture(autouse=True)
def quick_collection(warmed_up):
    """napari collects garbage after each layer that goes. Let it skip all that is older than the test.

    Python's own collections would add nothing to those.
    """
    gc.collect()
    gc.freeze()
    gc.disable()
    yield
    gc.enable()


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Keep unsaved edits out of the real user's folder."""
    monkeypatch.setenv("NAPARI_ATRIAL_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture
def told():
    """The text of each notification so far."""
    messages = []

    def keep(notification):
        messages.append(notification.message)

    notification_manager.notification_ready.connect(keep)
    yield messages
    notification_manager.notification_ready.disconnect(keep)
    notification_manager.records.clear()


@pytest.fixture
def desk(make_napari_viewer_proxy, told):
    desk = Desk(make_napari_viewer_proxy(show=True))
    yield desk
    desk.paint(canvas=False)
    desk.viewer.layers.selection.clear()  # or napari selects the next layer as each one goes
    desk.viewer.layers.clear()
    desk.settle()
    vars(desk).clear()  # pytest still holds it when napari looks for leaks


@pytest.fixture
def choose(monkeypatch):
    """Stand in for the person at the next file dialogs."""

    def answer(path):
        for module, name in ((files, "ask_to_open"), (files, "ask_to_save"), (cohort, "ask_to_open")):
            monkeypatch.setattr(module, name, lambda *_, **__: path)
        return path

    return answer


@pytest.fixture(scope="session")
def sinus():
    return na.simulate(rhythm="sinus", seed=1, heart_rate_bpm=60)


@pytest.fixture(scope="session")
def af():
    return na.simulate(rhythm="fibrillation", seed=2)


@pytest.fixture(scope="session")
def holter():
    return na.simulate(rhythm="paroxysmal", duration_s=300, fs=200, leads=2, seed=3)
