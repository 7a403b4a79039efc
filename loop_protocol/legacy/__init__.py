"""What exists only for earlier releases' files. It imports nothing else of the project.

`format1` translates plans. `layouts` is the one door to the kept layouts, `layout1` and so on.
"""
