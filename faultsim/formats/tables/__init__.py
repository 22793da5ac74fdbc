"""Edge lists, CSV and adjacency matrices: whatever has no signature of its own.

The rule: a file is read only if every line is a row of one consistent table, a comment, a count that agrees with
the rows, or a short title. Headings settle which columns are the ends. Doubt is refused, with the line and the cure.
Where the plain reading is by far the likelier one it is taken, and a note names the other.

Each step is a module, and none goes back on an earlier one:

1. `cells` splits the lines, by the delimiter that gives the most even table.
2. `layout` tells the titles, the counts and the header from the body. A square of numbers goes to `matrix`.
3. `ends` chooses two columns.
4. `tabular` makes each row of the body a link or a lone node, and holds them to the counts.
5. `doubts` looks for signs that the result is some other table, or two.

Other tables declare their columns, so nothing is guessed. `typed` reads them, with the same first step and the same
headings, and `pair_matrix` turns a matrix into such a table. `dated` and `money` read those kinds of column.
"""
