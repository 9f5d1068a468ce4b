"""Where the classes and functions that a pickle may name have moved to."""

# Packages whose modules kept their names.
PACKAGES = {
    "seqlib.compendium": "seqlib_tools.compendium",
    "seqlib.design": "seqlib_tools.design",
    "seqlib.design.ttest": "seqlib_tools.ttest",
    "seqlib.experiment": "seqlib_tools.experiment",
}
# A module of an earlier release, and those that now hold its names.
MODULES = {
    "seqlib.core.intervals": ["seqlib.results.intervals"],
    "seqlib.core.procedure": ["seqlib.procedures.procedure", "seqlib.core.rule"],
    "seqlib.core.result": ["seqlib.results.result", "seqlib.results.wording"],
    "seqlib.core.simulator": ["seqlib.simulation.simulate"],
    "seqlib.core.trail": ["seqlib.core.history"],
    "seqlib.data.datasets": ["seqlib.datasets"],
    "seqlib.data.diagnostics": ["seqlib.results.diagnostics"],
    "seqlib.data.reader": ["seqlib_tools.reader.reader"],
    "seqlib.design.load_design": ["seqlib_tools.stored.load_design"],
    "seqlib.design.planning": ["seqlib_tools.planning.planning"],
    "seqlib.design.saved": ["seqlib_tools.stored.load_design"],
    "seqlib.design.ttest": ["seqlib_tools.ttest.interface"],
    "seqlib.experiment.study": ["seqlib_tools.experiment"],
    "seqlib.numerics.t_difference_closed": ["seqlib.papers.chapman"],
    "seqlib.procedures.adapted": ["seqlib_tools.procedures.adapted"],
    "seqlib.procedures.as_taken": ["seqlib_tools.ttest.as_taken"],
    "seqlib.procedures.baker": ["seqlib.papers.choi"],
    "seqlib.procedures.chapman": ["seqlib.papers.chapman"],
    "seqlib.procedures.choi": ["seqlib.papers.choi"],
    "seqlib.procedures.choi_approximations": ["seqlib.papers.choi"],
    "seqlib.procedures.curtailed": ["seqlib.papers.herrmann_szatrowski"],
    "seqlib.procedures.group_sequential": ["seqlib_tools.ttest.group_sequential"],
    "seqlib.procedures.optimal": ["seqlib_tools.procedures.optimal"],
    "seqlib.procedures.profile": ["seqlib_tools.procedures.profile"],
    "seqlib.procedures.schwarz": ["seqlib.papers.schwarz"],
    "seqlib.procedures.schwarz_theory": ["seqlib.papers.schwarz_theory"],
    "seqlib.procedures.separated": ["seqlib.procedures.procedure"],
    "seqlib.procedures.sequential_t": ["seqlib_tools.procedures.sequential_t"],
    "seqlib.procedures.stein": ["seqlib.papers.chapman"],
    "seqlib.procedures.three_stage": ["seqlib.papers.bartroff"],
    "seqlib.procedures.ttest_rule": ["seqlib_tools.ttest.rule"],
    "seqlib.procedures.two_stage": ["seqlib.papers.chapman"],
    "seqlib.procedures.welch": ["seqlib.procedures.fixed"],
    "seqlib.simulation.guarantee": ["seqlib_tools.ttest.guarantee"],
    "seqlib_tools.compendium.symbols": ["seqlib_tools.compendium.typesetting.symbols"],
    "seqlib_tools.design.load_design": ["seqlib_tools.stored.load_design"],
    "seqlib_tools.design.planning": ["seqlib_tools.planning.planning"],
}
RENAMED = {"StageMoments": "Moments", "Trail": "History"}


def places(module: str, name: str) -> list[tuple[str, str]]:
    """Each module and name under which to look for what a pickle calls so."""
    package, _, last = module.rpartition(".")
    modules = [*MODULES.get(module, []), f"{PACKAGES.get(package, package)}.{last}"]
    return [(each, RENAMED.get(name, name)) for each in modules]
