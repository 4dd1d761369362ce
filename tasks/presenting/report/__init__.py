"""Plans for people: words, the report, and exports. Internal.

Read `page` first: it fills `templates/report.html`. `words`, `advice` and the modules that end in `_words` make the
sentences, which the terminal and the workbench share. `exports` writes the files for a GIS.
"""
