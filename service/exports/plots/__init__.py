"""One module of plots per family. Each draws a stored result on a figure that it is given."""
