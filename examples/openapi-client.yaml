# Settings for openapi-python-client, which knows few media types of its own.
content_type_overrides:
  image/png: application/octet-stream
  image/svg+xml: application/octet-stream
  x-application/hl7-v2+er7: text/plain
  application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: application/octet-stream
package_name_override: myoserve_client
