"""Read .xlsx, .xls and .ods workbooks into rows of text. Call `reading` through `isolation`.

A cell's meaning can lie in its appearance: a number format of “0 ft”, a merge, a hidden row. The
fast library (calamine) reports no formats or hidden rows and allocates every cell up to the
farthest, and openpyxl's streaming mode reports no merges. So the two XML formats are read here.
"""
