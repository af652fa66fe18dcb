# Fit the Planck spectrum to an EMG file, with httr2. Usage: Rscript planck_fit.R [FILE]
library(httr2)

url <- Sys.getenv("MYOSERVE_URL")
if (url == "") url <- "http://localhost:8000"
key <- Sys.getenv("MYOSERVE_API_KEY")
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- c(dirname(gsub("~+~", " ", script, fixed = TRUE)), ".")[1]
file <- c(commandArgs(trailingOnly = TRUE), file.path(folder, "synthetic_emg.csv"))[1]

fail <- function(problem) stop(problem$title, ": ", problem$detail, call. = FALSE)

call <- function(path, ..., form = NULL) {
  req <- request(paste0(sub("/$", "", url), path)) |> req_headers(...)
  if (key != "") req <- req_auth_bearer_token(req, key)
  if (!is.null(form)) req <- req_body_multipart(req, !!!form)
  response <- req |> req_error(is_error = \(response) FALSE) |> req_perform()
  if (identical(resp_content_type(response), "application/problem+json")) {
    fail(resp_body_json(response, check_type = FALSE))
  }
  resp_check_status(response)
  response
}

# Without `digits`, jsonlite rounds to four decimals: 2.5e-5 V would be sent as 0.
settings <- jsonlite::toJSON(list(band_hz = c(10, 400)), auto_unbox = TRUE, digits = NA)
form <- list(file = curl::form_file(file), request = as.character(settings))
job <- call("/v1/emg/planck-fit", Prefer = "respond-async", form = form) |> resp_body_json()

while (is.null(job$finished_at)) {
  job <- call(job$links$self, Prefer = "wait=30") |> resp_body_json()
}
if (!is.null(job$error)) fail(job$error)
if (job$status != "succeeded") fail(list(title = job$status, detail = "no result"))

cat("Characteristic frequency:", job$result$characteristic_frequency_hz, "Hz\n")
for (warning in job$warnings) cat("Warning ", warning$code, ": ", warning$message, "\n", sep = "")
call(job$links$plot_png) |> resp_body_raw() |> writeBin("planck_fit.png")
