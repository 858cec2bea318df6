"""The instrument. It sends such as `$PTURB,12.5`."""

from towline_formats.extensions import Column, Number, Sentence

PROBE = Sentence(
    "PTURB",
    Number("Turbidity", 0, 4000),
    about="a turbidity probe",
    definitions=[Column("Turbidity", "NTU", "cloudiness of the water")],
)
