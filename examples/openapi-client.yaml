# Settings for openapi-python-client, which knows few media types of its own.
content_type_overrides:
  image/png: application/octet-stream
  image/svg+xml: application/octet-stream
  x-application/hl7-v2+er7: text/plain
package_name_override: myoserve_client
