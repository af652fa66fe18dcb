"""Views of a finished job: images, CSV, the report, FHIR and HL7."""
