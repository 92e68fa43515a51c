"""The planner page: routes and templates. It computes nothing.

drafts.py                   what a meeting has decided so far
edits.py, forms.py          a request, as the next draft
desk.py                     a draft, as the figures that `recommend` gives for it
view.py, downloads.py       those figures, as the page and as files
guard.py, turns.py          who is answered, and in what order
"""
