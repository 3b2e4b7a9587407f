"""The steps of an analysis and the methods that each offers. A new method is registered here.

A method is a function. Its positional arguments say, by their names, what it is given:

    ecg       the filtered Recording, in memory, with no missing samples
    beats     its Beats
    atrial    its atrial signal, a Recording whose `beats` are set
    episodes  its Episodes of rhythm, which are empty for a bare atrial signal
    lead      the index of the chosen lead
    examples  a tuple of Example, which may be empty
    trend     the Trend of the atrial frequency
    waves     its Waves
    activity  what the trained network makes of `ecg` and `beats`
    flutter_bpm      the option of that name of the wave detector, or else its usual value
    marked_episodes  the Episodes that a person set, which may be empty
    bridged   time × lead, true where `atrial`, or else `ecg`, was missing and is a plain line

Its keyword-only arguments are its options (see `model.parameters`), and the first line of its
docstring describes it to users.
"""

from __future__ import annotations

from ..checks import lost_leads
from .method import Method
from .steps.atrial import Cancel, TrackFrequency
from .steps.base import Step
from .steps.beats import FindBeats
from .steps.filter import Filter

_FILTER = (
    Method("standard", "Standard", "filters:standard"),
    Method("alcaraz", "Alcaraz preset", "filters:alcaraz"),
)
_BEATS = (
    Method("joint", "All leads jointly", "beats.joint:joint"),
    Method("neurokit", "NeuroKit2 detectors", "beats.neurokit:neurokit"),
    Method("hilbert", "Hilbert transform", "beats.hilbert:hilbert"),
)
_CANCEL = (
    Method("bayes", "Bayesian", "cancellation.bayes:bayes", enough_hz=125),
    Method("abs", "Average beat subtraction", "cancellation.average:average_beat"),
    Method("asvc", "Adaptive singular value", "cancellation.adaptive_svd:adaptive_svd"),
    Method("wabs", "Weighted average beat", "cancellation.weighted:weighted_average_beat"),
    Method("stc", "Spatiotemporal", "cancellation.spatiotemporal:spatiotemporal"),
    Method("obe", "Orthogonal basis", "cancellation.orthogonal_basis:orthogonal_basis"),
    Method("pca", "Principal components", "cancellation.principal:principal_components"),
    Method("ica", "Independent sources", "cancellation.sources:ica"),
)
_SPECTRUM = (
    Method("spectrogram", "Spectrogram", "spectral.spectrogram:spectrogram"),
    Method("bessel", "Bessel distribution", "spectral.bessel:bessel"),
    Method("log", "Log-frequency spectrogram", "spectral.log_spectrogram:log_spectrogram"),
)
_FREQUENCY = (
    Method("ridge", "Harmonic ridge", "spectral.ridge:ridge"),
    Method("profile", "Spectral profile", "spectral.profile:spectral_profile"),
)
_WAVES = (
    Method("network", "Trained network", "waves.network:network", enough_hz=125, aliases=("matched",)),
    Method("combiner", "Linear combiner", "waves.combiner:combiner", enough_hz=125),
)
_RHYTHM = (Method("evidence", "Atrial and RR evidence", "rhythm.evidence:evidence"),)
_CLASSES = (Method("network", "Trained network", "rhythm.classes:network"),)

FILTER = Filter("filter", "Filter", "filtered", _FILTER, spares_given=True)
STEPS = {
    step.name: step
    for step in (
        FILTER,
        FindBeats("beats", "Find beats", "beats", _BEATS, effort=2, through_gaps=lost_leads.find_beats),
        Cancel(
            "cancel",
            "Cancel the QRST",
            "atrial",
            _CANCEL,
            effort=6,
            through_gaps=lost_leads.cancel,
            stays_in_chunk=True,
        ),
        Step("rhythm", "Find the rhythm", "episodes", _RHYTHM, through_gaps=lost_leads.find_rhythm),
        Step("spectrum", "Time-frequency image", "spectrum", _SPECTRUM, summarised=False),
        TrackFrequency("frequency", "Track the frequency", "trend", _FREQUENCY, stays_in_chunk=True),
        Step("waves", "Mark the waves", "waves", _WAVES, effort=2, through_gaps=lost_leads.find_waves),
        Step("classes", "Class the beats", "classes", _CLASSES, optional=True),
    )
}
SUMMARY = "summary"
"""It is run and goes stale as a step does, but it is of the whole record and has no methods."""

STEP_THAT_MAKES = {
    "ecg": "filter",
    "beats": "beats",
    "atrial": "cancel",
    "episodes": "rhythm",
    "trend": "frequency",
    "waves": "waves",
}
"""The step whose result a method's positional argument takes."""
ACTIVITY = Method("activity", "Network", "network.activity:activity")
"""Makes the argument `activity`, once for each chunk of a run. It is never saved."""
