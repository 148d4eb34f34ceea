"""Each row's test result: negative, a tissue, invalid or missing."""

from dataclasses import dataclass, replace

import numpy as np

from tspp_report.errors import UserError
from tspp_report.ingest.files.column import Labels, Mask
from tspp_report.ingest.files.labels_seen import folded
from tspp_report.ingest.files.tally import Codes
from tspp_report.ingest.study import known_words
from tspp_report.ingest.study.grouping import Vocabulary, require
from tspp_report.ingest.study.known_words import means, slip_of
from tspp_report.ingest.study.ledger import Ledger
from tspp_report.labels import fold, listing
from tspp_report.study import INVALID, MISSING, MISSING_LEVEL, NOT_LOCALISED, NOT_TESTED


@dataclass(frozen=True)
class Outcomes:
    readouts: Labels  # meaningful where the result is neither invalid nor missing
    invalid: Mask
    missing: Mask
    not_tested: Mask

    @property
    def valid(self) -> Mask:
        return ~(self.invalid | self.missing | self.not_tested)

    def coded(self, position: dict[str, int]) -> Codes:
        """Each row's position, by its folded readout, or else a code as in `Cells`."""
        codes = self.readouts.coded(position)
        codes[self.invalid], codes[self.missing], codes[self.not_tested] = (
            INVALID,
            MISSING,
            NOT_TESTED,
        )
        return codes


def read_outcomes(ledger: Ledger, readout: str | None, call: str | None, known: Mask) -> Outcomes:
    """Read the result from one column or two. Only rows with a `known` state are remarked on."""
    data = ledger.data
    results = ledger.labels(call or readout or "")
    require(
        "negative", data.negative, results.spelling.values(), results.column.where, ledger.section
    )
    outside = results.among(
        {"" if key == MISSING_LEVEL else key for key in folded(data.not_tested)}
    )
    invalid, missing = results.among(folded(data.invalid)), results.among({""}) & ~outside
    if call is None:
        return Outcomes(results, invalid, missing, outside)

    positives = _positive_calls(ledger, results)
    is_positive, is_negative = results.among(positives), results.among(folded(data.negative))
    negative = next(key for key in folded(data.negative) if key in results.spelling)
    if readout is None:
        positive = next(iter(positives.values()), "Positive")
        if len(positive) == 1:  # a code such as 1 would pair with a diagnosis of the same code
            positive = "Positive"
        tissues = replace(
            results, codes=np.zeros_like(results.codes), spelling={fold(positive): positive}
        )
    else:
        tissues = _tissues(ledger, readout, is_positive & known, is_negative & known)
    spelling = tissues.spelling | {negative: results.spelling[negative]}
    codes = np.where(is_positive, tissues.codes, np.int32(list(spelling).index(negative)))
    return Outcomes(replace(tissues, codes=codes, spelling=spelling), invalid, missing, outside)


def read_second(ledger: Ledger, name: str, positive: Mask, words: Vocabulary) -> Codes:
    """Each positive result's second tissue, as a position in `words.tissues`, or MISSING."""
    data, tissues = ledger.data, ledger.labels(name)
    contrary = folded([*data.negative, *data.invalid, *data.not_tested])
    empty = (known_words.BLANK, known_words.NEGATIVE, known_words.NO_TISSUE)
    position = {
        key: words.tissue(text)
        for key, text in tissues.found(positive).spelling.items()
        if key not in contrary and not any(means(meaning, key) for meaning in empty)
    }
    return np.where(positive, tissues.coded(position), MISSING)


def _positive_calls(ledger: Ledger, calls: Labels) -> dict[str, str]:
    data, found = ledger.data, calls.found()
    settled = folded([*data.negative, *data.invalid, *data.positive, *data.not_tested])
    others = [key for key in found.spelling if key not in settled]
    if not data.positive and len(others) == 1:
        doubts = (known_words.BLANK, known_words.FAILED, known_words.UNCLEAR, known_words.NEGATIVE)
        if not any(means(doubt, others[0]) for doubt in doubts) and not slip_of(others[0], settled):
            ledger.description.append(("Positive call", found.spelling[others[0]]))
            return {others[0]: found.spelling[others[0]]}
    if others:
        others.sort(key=lambda key: means(known_words.POSITIVE, key))
        raise UserError(
            f"{calls.column.where}: the study file does not say what these calls mean: "
            f"{listing([found.cite(key) for key in others[:5]] + others[5:], most=5)}. List each "
            f"in `{ledger.section}.positive`, `negative` or `invalid`, or in `data.missing`."
        )
    return folded(data.positive)


def _tissues(ledger: Ledger, name: str, positive: Mask, negative: Mask) -> Labels:
    """The tissue column, in which whatever is not a tissue has become NOT_LOCALISED."""
    data, tissues = ledger.data, ledger.labels(name)
    contrary = folded([*data.negative, *data.invalid, *data.not_tested])
    empty = (known_words.BLANK, known_words.NEGATIVE, known_words.NO_TISSUE)
    no_tissue = {"", *contrary, *(k for k in tissues.spelling if any(means(m, k) for m in empty))}
    if (rows := negative & ~tissues.among(no_tissue)).any():
        ledger.note(
            f"A tissue is named for {ledger.who(rows)} with a negative call. They stay negative."
        )
    if (rows := positive & tissues.among({""})).any():
        ledger.note(
            f"A positive call has no tissue for {ledger.who(rows)}. Their readout is "
            f"'{NOT_LOCALISED}'."
        )
    if (rows := positive & tissues.among(contrary)).any():
        ledger.warn(
            f"The call is positive, but '{tissues.column.name}' holds a negative or invalid "
            f"result, for {ledger.who(rows)}. They count as positive, and '{NOT_LOCALISED}'."
        )
    spelling = tissues.spelling | {fold(NOT_LOCALISED): NOT_LOCALISED}
    position = {key: at for at, key in enumerate(spelling)}
    position |= dict.fromkeys(["", *contrary], position[fold(NOT_LOCALISED)])
    return replace(tissues, codes=tissues.coded(position), spelling=spelling)
