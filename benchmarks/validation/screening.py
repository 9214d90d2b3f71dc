"""Screening of real arterial pressure against labels: python -m benchmarks.validation.screening"""

from tests.support.labelled_pressure import icu_shares, recalibrations
from tests.support.waveform_trials import DATA


def main() -> None:
    for with_ecg in (True, False):
        caught, lost = icu_shares(DATA, with_ecg=with_ecg)
        print(
            f"ICU, ECG {with_ecg}: {caught:.1%} of artefact time caught, {lost:.1%} of clean lost"
        )
    shares, others = recalibrations(DATA)
    print("Recalibrations caught:", *(f"{share:.0%}" for share in shares))
    print(f"Marked outside them: {others:.1f} s")


if __name__ == "__main__":
    main()
