"""The HTML report, with a part for each spec.

A spec about the user's own network gets a `briefing`: is the target met, where is it weak, and what should change?
`designs` judges its points. `weak_spots`, `proposals` and `contrast` do the further work, within `budget`. `verdict`,
`causes` and `panels` put it into words. Any other spec gets a `tabulation`. All of these make data, and `page` hands it
to the Jinja2 files in `templates/`, which hold all the markup. Start with `briefing`.
"""
