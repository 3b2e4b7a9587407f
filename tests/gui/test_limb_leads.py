from numpy.testing import assert_allclose

import napari_atrial as na


def test_one_click_puts_swapped_arms_right_and_undo_takes_it_back(desk, sinus):
    swapped = sinus.ecg.signal[:, [0, 2, 1, 4, 3, *range(5, 12)]] * [-1, *[1] * 11]
    desk.open(sinus.ecg.replace(signal=swapped), analyse=True)
    button = desk.bench.summary.limb_leads
    assert button.isVisible()
    desk.press(button)
    assert_allclose(desk.analysis.filtered.signal, na.filter_ecg(sinus.ecg).signal, atol=1e-9)
    assert_allclose(desk.page.panel("ecg").recording.signal, sinus.ecg.signal, atol=1e-9)
    assert desk.analysis.is_current("summary")
    assert not button.isVisible()
    desk.page.document.undo()
    desk.settle()
    assert desk.analysis.settings.choice("filter").options["limb_leads"] == "as-labelled"
