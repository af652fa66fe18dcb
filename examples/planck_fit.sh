#!/usr/bin/env bash
# Fit the Planck spectrum to an EMG file, with curl and jq. Usage: planck_fit.sh [FILE]
set -euo pipefail

url=${MYOSERVE_URL:-http://localhost:8000}
file=${1:-$(dirname "$0")/synthetic_emg.csv}

# call PATH [curl options]. The key goes by standard input, where `ps` does not show it.
call() {
    curl -sS --fail-with-body -H @- "${url%/}$1" "${@:2}" \
        <<<"${MYOSERVE_API_KEY:+Authorization: Bearer $MYOSERVE_API_KEY}"
}

# Explain a problem, or a job that did not succeed.
fail() {
    jq -r '.error // . | "\(.title // .status): \(.detail // "no result")"' <<<"$1" >&2
    exit 1
}

job=$(call /v1/emg/planck-fit -H 'Prefer: respond-async' \
    -F "file=@\"$file\"" -F 'request={"band_hz": [10, 400]}') || fail "$job"

while [[ $(jq -r .finished_at <<<"$job") == null ]]; do
    job=$(call "$(jq -r .links.self <<<"$job")" -H 'Prefer: wait=30') || fail "$job"
done
[[ $(jq -r .status <<<"$job") == succeeded ]] || fail "$job"

jq -r '"Characteristic frequency: \(.result.characteristic_frequency_hz) Hz",
       (.warnings[] | "Warning \(.code): \(.message)")' <<<"$job"
call "$(jq -r .links.plot_png <<<"$job")" -o planck_fit.png
