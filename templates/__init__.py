"""The Jinja2 templates, installed as a package so that a wheel carries them."""
