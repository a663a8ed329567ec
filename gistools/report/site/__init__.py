"""The sheet of one site: a PDF of one page."""
