import sklearn_alsos

project = "sklearn-alsos"
release = sklearn_alsos.__version__
author = "the sklearn-alsos developers"
copyright = author
extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "matplotlib.sphinxext.plot_directive",
    "sphinx_gallery.gen_gallery",
]
html_theme = "furo"
default_role = "literal"
exclude_patterns = ["_build", "examples"]
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseEstimator,Mapping",
}
autodoc_typehints = "none"
numpydoc_show_class_members = False
plot_include_source = True
plot_html_show_source_link = plot_html_show_formats = False
plot_formats = ["png"]
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "ignore_pattern": "quick_start",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "abort_on_example_error": True,
}


def skip_inherited(app, what, name, member, skip, options):
    """Leave scikit-learn's own methods to its manual, which their links need."""
    module = getattr(member, "__module__", None) or ""
    return skip or module.startswith("sklearn.") or name.endswith("_request")


def setup(app):
    app.connect("autodoc-skip-member", skip_inherited)
