"""Lead names, however they are spelt, and what a channel's label says that it is."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ..model import STANDARD_LEADS

_MAX_NAME_LENGTH = 64

_CHEST = [f"V{number}" for number in range(1, 10)]
_RIGHT_CHEST = [f"V{number}R" for number in range(2, 10)]
_BY_SPELLING = {name.casefold(): name for name in (*STANDARD_LEADS, *_CHEST, *_RIGHT_CHEST, "X", "Y", "Z")}
_BY_SPELLING |= {prefix + name.lower(): name for prefix in ("ml", "d", "l") for name in ("I", "II", "III")}
_BY_SPELLING |= {f"d{name.lower()}": name for name in STANDARD_LEADS[3:]}  # derived
_BY_SPELLING |= {"lara": "I", "llra": "II", "llla": "III"}
_BY_SPELLING |= {"vx": "X", "vy": "Y", "vz": "Z", "ml2": "II", "-avr": "-aVR", "avrneg": "-aVR"}

LEAD_OF_CODE = dict(enumerate(["I", "II", *_CHEST[:7], *_RIGHT_CHEST[:6], "X", "Y", "Z", "CC5", "CM5"], 1))
"""The numbers that SCP-ECG and ISO/IEEE 11073 (MDC) both give to leads."""
LEAD_OF_CODE |= dict(enumerate(["III", "aVR", "aVL", "aVF", "-aVR", "V8", "V9", "V8R", "V9R"], 61))
LEAD_OF_CODE |= {code + 30: LEAD_OF_CODE[code] for code in range(1, 21)}  # the same leads, derived
LEAD_OF_CODE |= {111: "III", 112: "aVR", 113: "aVL", 114: "aVF", 131: "ES", 132: "AS", 133: "AI"}

_CODE = re.compile(r"(?:(?:mdc)?[ :]*2:|5\.6\.3-9-)(\d{1,3})")
_DECORATION = re.compile(
    r"mdc_ecg_(lead|elec_potl)|e[ck]g|lead|derived|ableitung|d[eé]rivation|derivaci[oó]n|\(.*\)|-ref$|[\s_:.'\"]"
)
_SURFACE = re.compile(
    r".*(e[ck]g|lead|экг).*|(mod\.? ?|m)v\d|(mcl|c[mch]|ml)\d?|cs[25]|d\d|v|e-?s|a-?[si]|chest ?\d",
    re.IGNORECASE,
)
_INTRACARDIAC = re.compile(
    r"(cs|dcs|pcs|his|hbe?|hra|lra|ra|la|laa|rva?|rvot|lv|abl|ablation|map|rf|lasso|ls|halo|pv|[lr][si]pv|svc"
    r"|deca|duo|penta|spiral|orbiter|eso|oeso|stim|uni)([dmp]|dist|mid|prox)?(?![a-z]).*|.*(egm|intracard).*",
    re.IGNORECASE,
)
_NOT_CARDIAC = re.compile(
    r".*(eeg|eog|emg|resp|s[ap]o2|pleth|ppg|pressure|annotation|marker|trigger|patient|subject|birth).*"
    r"|.*(conductance|accel|gyro|magnetom|battery|impedance|lead.?off).*"
    r"|(abp|art|bp|cvp|pap|icp|co2|eda|gsr|temp\w*|acc\w*|gyro\w*|hr|heart.?rate|pulse|rr|status|events?"
    r"|labels?|class|flow|airflow|snore|thorax|abdo\w*|chin|pos|position|id|mrn|dob|age|sex|date"
    r"|rsp|rate|quality|phase|[pqrst]_(peaks|onsets|offsets))(?![a-z]).*"
    r"|(fp[12z]|[fcpo]z|o[12]|f[3478]|p[34]|t[3-8])(?![a-z\d]).*|c[34][-:_ ]?([am][12]|ref)",
    re.IGNORECASE,
)
# Recorders that were made for the EEG put the type of their amplifier before every label.
_AMPLIFIER = re.compile(r"^(eeg|emg|eog|pol|misc)[\s_:-]+(?=.*e[ck]g)", re.IGNORECASE)
_PLAIN_LEAD = re.compile(r"\W*(e[ck]g|lead)[\W_]*\d{0,2}", re.IGNORECASE)
_SCALP = re.compile(r"(eeg )?(fp|af|f|fc|ft|c|cp|t|tp|p|po|o|a|m)(\d{1,2}|z)(-\w+)?", re.IGNORECASE)
_CAP = re.compile(r"(\d-)?[A-H]\d{1,2}")
_FEWEST_IN_A_CAP = 16
_PERSONAL = re.compile(r"patient|subject|birth|name|\b(id|mrn|dob|age|sex|date)(?![a-z])", re.IGNORECASE)


def tidy(label: str) -> str:
    """`label` on one line, with no control characters, and of a length that can be shown."""
    printable = "".join(c if c.isprintable() else " " for c in label[: 4 * _MAX_NAME_LENGTH])
    return " ".join(printable.split())[:_MAX_NAME_LENGTH]


def ascii_label(name: str) -> str:
    """`name` for a header that holds only ASCII."""
    return re.sub(r"[^ -~]|#(?= )", "_", name).strip()


def standard_name(label: str) -> str | None:
    """The usual spelling of the lead that `label` names, or None if it names no standard lead."""
    spelt = unicodedata.normalize("NFKC", tidy(label)).casefold().replace("−", "-")
    if code := _CODE.fullmatch(spelt):
        return LEAD_OF_CODE.get(int(code[1]))
    # A hyphen after "ECG" joins words, and only one that stands before aVR is a sign.
    bare = _DECORATION.sub("", re.sub(r"(?<=\w)-(?!ref$)", " ", spelt))
    return _BY_SPELLING.get(bare)


def is_surface(label: str) -> bool:
    """Whether `label` names a surface lead, standard or not."""
    if standard_name(label):
        return True
    return bool(_SURFACE.fullmatch(tidy(label))) and not is_not_cardiac(
        re.sub("(?i)e[ck]g.?", "", _AMPLIFIER.sub("", tidy(label)))
    )


def is_plainly_a_lead(label: str) -> bool:
    """Whether `label` can mean nothing but a lead, as X, CH1 and ECG_flag can."""
    return standard_name(label) not in (None, "X", "Y", "Z") or bool(_PLAIN_LEAD.fullmatch(tidy(label)))


def on_the_scalp(labels: Sequence[str]) -> list[bool]:
    """Which labels are those of an EEG, as only their company shows: C3 or D2 alone may be a lead."""
    labels = [tidy(label) for label in labels]
    in_cap = [bool(_CAP.fullmatch(label)) for label in labels]
    if sum(in_cap) >= _FEWEST_IN_A_CAP:
        return in_cap
    in_system = [bool(_SCALP.fullmatch(label)) for label in labels]
    is_eeg = sum(fits and is_not_cardiac(label) for fits, label in zip(in_system, labels, strict=True)) > 1
    return [fits and is_eeg for fits in in_system]


def may_be_personal(label: str) -> bool:
    return bool(_PERSONAL.search(label))


def is_intracardiac(label: str) -> bool:
    return bool(_INTRACARDIAC.fullmatch(tidy(label)))


def is_not_cardiac(label: str) -> bool:
    return bool(_NOT_CARDIAC.fullmatch(tidy(label)))


def distinct_names(labels: Sequence[str]) -> list[str]:
    """A different name for each label. Of equal standard leads, the first keeps its name."""
    labels = [label.upper() if label.lower() in ("ecg", "ekg") else label for label in labels]
    names = [standard_name(label) or tidy(label) or f"Lead {i + 1}" for i, label in enumerate(labels)]
    distinct: list[str] = []
    for column, name in enumerate(names):
        number = names[: column + 1].count(name)
        standard = name in _BY_SPELLING.values()
        if names.count(name) > 1 and not (standard and number == 1):
            pattern = "{} ({})" if standard else "{} {}"
            while pattern.format(name, number) in names + distinct:
                number += 1
            name = pattern.format(name, number)
        distinct.append(name)
    return distinct
