"""What the motor-unit analyses share: their source."""

CITATION = (
    "Murphy M (2025). Estimating Erlang-k Stage Index from Motor Unit Event Timings. "
    "Neuromechatronics Lab, Carnegie Mellon University."
)
