"""Views of a finished job: plots, CSV, the report, FHIR and HL7."""
