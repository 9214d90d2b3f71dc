"""The assessors that Willis comes with."""

from monitor.assessment.doppler import DOPPLER
from monitor.assessment.technical import TECHNICAL
from monitor.assessment.vital_signs import VITAL_SIGNS

ASSESSORS = (DOPPLER, VITAL_SIGNS, TECHNICAL)
