"""Readers of the exports of hospital EP recording systems."""

from service.readers.declaration import Format
from service.readers.ep_systems.aecg import AECG
from service.readers.ep_systems.cardiolab import CARDIOLAB, CARDIOLAB_SAMPLES
from service.readers.ep_systems.carto import CARTO
from service.readers.ep_systems.dicom import DICOM
from service.readers.ep_systems.ensite import ENSITE, OLD_ENSITE
from service.readers.ep_systems.fhir import FHIR
from service.readers.ep_systems.labsystem import LABSYSTEM
from service.readers.ep_systems.workmate import WORKMATE, WORKMATE_CHANNEL

FORMATS: tuple[Format, ...] = (
    DICOM,
    LABSYSTEM,
    CARDIOLAB,
    WORKMATE,
    CARTO,
    ENSITE,
    OLD_ENSITE,
    FHIR,
    AECG,
    CARDIOLAB_SAMPLES,
    WORKMATE_CHANNEL,
)
