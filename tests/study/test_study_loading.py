import pytest
from study_cases import small_study

from wflo_mpi.errors import InputError
from wflo_mpi.formats.yaml_file import dump_yaml
from wflo_mpi.study.inputs import load_farms
from wflo_mpi.study.loading import bundled_studies, is_study, load_study
from wflo_mpi.study.plan import Run


def test_named_variants_are_crossed_with_the_grid_and_win_over_set():
    study = load_study(small_study(variants={"slow": {"islands.interval": 50}, "plain": None}, seeds=[7, 9]))
    assert [variant.name for variant in study.variants] == [
        *("slow, topology=ring", "slow, topology=none", "plain, topology=ring", "plain, topology=none")
    ]
    configs = [study.config_of(run) for run in study.runs]
    assert [(c.islands.interval, c.islands.topology, c.seed) for c in configs[2:5]] == [
        *((50, "none", 7), (50, "none", 9), (5, "ring", 7))
    ]


def test_one_population_has_the_members_and_elite_of_all_demes():
    mixed = {"islands.demes": 3, "demes": [{"size": 10, "elitism": 2}, {"size": 5}]}
    config = load_study(small_study(set=mixed, one_population=True)).variants[-1].config
    assert (config.islands.demes, [(deme.size, deme.elitism) for deme in config.demes]) == (1, [(25, 5)])


def test_weak_scaling_keeps_the_demes_and_the_budget_of_each_rank():
    study = load_study(small_study(set={"islands.demes": 8}, scaling={"ranks": [1, 4]}))
    weak, strong = (study.config_of(Run(0, 1, mode, 1)) for mode in ("weak", "strong"))
    assert (weak.islands.demes, weak.stop.evaluations) == (2, 300)
    assert (strong.islands.demes, strong.stop.evaluations) == (8, 1200)


def test_paths_are_relative_to_the_study_file(tmp_path):
    (tmp_path / "site.yaml").write_text("extends: horns_rev\n")
    path = tmp_path / "winds.yaml"
    path.write_text(dump_yaml({"base": "site.yaml", "vary": {"wind.file": ["a.csv"]}, "seeds": 1}))
    (variant,) = load_study(path).variants
    assert (variant.config.wind.file, variant.name) == (str(tmp_path.resolve() / "a.csv"), "file=a.csv")
    assert is_study(path) and is_study("topologies")
    assert not is_study(tmp_path / "site.yaml") and not is_study("horns_rev")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"seeds": 0}, "seeds is 0"),
        ({"seeds": [1, 1]}, "each one once"),
        ({"seed": 3}, "unknown key seed"),
        ({"vary": {"wake.k": 0.1}}, "vary.wake.k is 0.1; it must be a list"),
        ({"vary": {"islands.interval": [5, 0]}}, "variant interval=0: islands.interval is 0"),
        ({"vary": {"islands.intervall": [5]}}, "unknown key islands.intervall"),
        ({"vary": {"islands.interval": [5, 5]}}, "interval=5 occurs twice"),
        ({"vary": {"seed": [1, 2]}}, "from `seeds` alone"),
        ({"vary": {"objective": ["aep", "power"]}}, "one objective"),
        ({"vary": {"a": list(range(99)), "b": list(range(99))}}, "9,801 variants"),
        ({"variants": {"a": {"islands.topology": "full"}}}, "both vary and variants.a"),
        ({"reference": "ring"}, "allowed are 'topology=ring'"),
        ({"set": {"demes": [{"algorithm": "annealing"}]}, "one_population": True}, "annealing has none"),
        ({"scaling": {"ranks": [1, 3]}}, "a multiple of 3"),
        ({"set": {"stop": {"seconds": 1}}, "scaling": {"ranks": [2]}}, "fixed amount of work"),
        ({"base": "nowhere"}, "nowhere: no such file or bundled config"),
        ({"layout": {}}, "not a study"),
    ],
)
def test_bad_studies_are_refused_by_name(keys, message):
    with pytest.raises(InputError, match=message):
        load_study(small_study(**keys))


@pytest.mark.parametrize("name", bundled_studies())
def test_bundled_studies_load(name):
    assert load_study(name).runs


def test_variants_share_a_farm_only_where_its_checks_hold_for_both():
    one, other = load_farms(load_study(small_study())).values()
    assert one is other
    models = {"base": "horns_rev", "vary": {"wake": [{"model": "park2"}, {"model": "niayifar"}]}, "seeds": 1}
    with pytest.raises(InputError, match="variant .*niayifar needs the ambient turbulence"):
        load_farms(load_study(models))
