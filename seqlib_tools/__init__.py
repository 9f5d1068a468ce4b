"""Our additions to `seqlib`: tuning and comparing tests, our own t-test, and reading data.

Where to start:

    compare                race any tests, your own too, on the same simulated data
    plan, calibrate        tune tests to the same error rates over a range of σ
    design_ttest           design our group-sequential t-test
    load_test              read a design that `test.save` wrote
    load_pickle            open a pickle that an earlier release wrote
    read_observations      read data from a spreadsheet or a text file
    wald_bound             how few observations any test could take
    experiment             `plan_study` and `run_study`: one study, from protocol to report
    compendium             `Chapter`: a notebook's tables, figures and checks

The papers' own formulas and tests are in `seqlib`. Each tool is loaded when it is first used.
"""

import lazy_loader

# __init__.pyi lists the names. Loading them all at once would bring in Matplotlib and IPython.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("compendium", "experiment", "__version__")]
