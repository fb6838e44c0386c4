"""The examples of the paper on damage detection by a parametric Kalman filter with unknown inputs."""

import numpy as np

from driftline.errors import AnalysisError
from driftline.methods.outcome import Progress
from driftline.reproduction.exhibits import TableBuilder
from driftline.reproduction.pkf_ui import damage, histories, paper, runs
from driftline.reproduction.pkf_ui.damage import Pattern
from driftline.reproduction.pkf_ui.noise import NoiseStudy
from driftline.reproduction.result import ExhibitTable, Figure, Paper

_FULL_RUNS = 15


def examples(full: bool, progress: Progress) -> Paper:
    """Run both examples once, as the paper does. `full` repeats the study of noise."""
    progress("Example 1, intact")
    intact, patterns = runs.first_example(0), {}
    for seed, (letter, loss) in enumerate(paper.LOSSES.items(), start=1):
        progress(f"Example 1, pattern {letter}")
        patterns[letter] = Pattern(
            f"Pattern {letter}", intact, runs.first_example(seed, loss), paper.FOUND[letter]
        )
    progress("Example 2")
    second = Pattern("Example 2", runs.second_example(3), runs.second_example(4, paper.LOSSES["A"]))
    study = NoiseStudy.of(intact, _FULL_RUNS if full else 1, progress)
    return Paper(
        name="PKF-UI",
        citation="A paper on the probabilistic detection of damage in uncertain structures under unknown "
        "excitation, by a parametric Kalman filter with unknown inputs. The text at hand has no title page.",
        setting=_setting(second),
        headline=_headline(patterns, second, study),
        differences=_differences(patterns, second, study),
        exhibits=[
            *_first_exhibits(patterns),
            *_second_exhibits(second),
            histories.convergence({"Pattern B": patterns["B"].damaged, "Example 2": second.damaged}),
            study.table(),
            study.figure(),
            damage.implied_variations(patterns),
            damage.variation_figure(patterns["B"]),
        ],
    )


def _first_exhibits(patterns: dict[str, Pattern]) -> list[ExhibitTable | Figure]:
    intact = patterns["A"].intact
    exhibits: list[ExhibitTable | Figure] = [
        damage.stiffness_table("intact", "Tables 1 and 2: the intact building", intact, paper.FOUND_INTACT)
    ]
    note = (
        "DE is the damage extent (equation 31) and PDE the probability of damage existence (30), which is "
        "5 % where nothing changed. ±7 % is the stated coefficient of variation. The default method's "
        "probability is that of any loss in the storey, given the records."
    )
    for number, (letter, pattern) in enumerate(patterns.items(), start=1):
        title, key = f"Table {number}, pattern {letter}", letter.lower()
        printed = paper.FOUND[letter].stiffness
        exhibits += [
            damage.stiffness_table(f"stiffness-{key}", f"{title}: stiffness", pattern.damaged, printed),
            damage.damage_table(f"damage-{key}", f"{title}: damage", pattern, note if number == 1 else ""),
        ]
    densities = (
        "The PDE is the area of the damaged density to the left of the bound. The default method's densities "
        "are those of its two results, for the masses as given. The stiffness axes differ."
    )
    return [
        *exhibits,
        damage.probability_figure("probability", "Figure 3: probability of damage", list(patterns.values())),
        damage.density_figure(
            "densities-a", "Figure 4: probability densities, pattern A", patterns["A"], (1, 3), densities
        ),
        damage.density_figure(
            "densities-b", "Figure 5: probability densities, pattern B", patterns["B"], (4, 5, 7)
        ),
        histories.ground_motion("ground", "Figure 6: the ground motion of example 1", intact),
    ]


def _second_exhibits(pattern: Pattern) -> list[ExhibitTable | Figure]:
    lost = "The published values are missing from the text at hand. The default method has the longer record."
    note = (
        "The paper counts the doubt about the damping alone. That can be smaller than the error of the "
        "estimate, and noise then decides the PDE of a sound storey. driftline counts both."
    )
    return [
        damage.stiffness_table(
            "intact-2", "Table 3, example 2: the intact building", pattern.intact, note=lost
        ),
        damage.stiffness_table("stiffness-2", "Table 3, example 2: the damaged building", pattern.damaged),
        damage.damage_table("damage-2", "Table 3, example 2: damage", pattern, note),
        damage.probability_figure("probability-2", "Figure 7: probability of damage", [pattern]),
        damage.density_figure(
            "densities-2", "Probability densities of example 2 (equation 48)", pattern, (1, 3)
        ),
        histories.ground_motion("ground-2", "Figure 8: the ground motion of example 2", pattern.intact),
    ]


def _setting(second: Pattern) -> list[str]:
    longer = second.intact.default_event
    return [
        "Two ten-storey shear buildings are shaken for 15 s by an unknown ground motion with a Kanai-Tajimi "
        "spectrum, and every floor is recorded relative to the ground at 1000 Hz. In example 1 the density "
        "of the material is uncertain; pattern A takes 10 % from storey 3, and pattern B 10 % from storey 4 "
        "and 15 % from storey 7. In example 2 the first two damping ratios are uncertain, and storey 3 loses "
        "10 %.",
        "The paper's random records are not given, so ours stand in: each state has its own simulated ground "
        "motion and noise, and is run once, as in the paper. Example 1 states no damping, and takes the "
        "ratios of example 2: 1 and 2.14 %. Neither method is given a starting value.",
        "Unless a row says otherwise, the paper's method gets accelerations with 5 % noise and exact "
        "velocities and displacements, which is what gives the published accuracy. The default method, "
        "identify and then compare, gets the same noisy accelerations and nothing else, so it has less to go "
        f"on. For example 2 it gets {longer.duration:g} s at {1 / longer.dt:g} Hz.",
    ]


def _headline(patterns: dict[str, Pattern], second: Pattern, study: NoiseStudy) -> ExhibitTable:
    table = TableBuilder("pkf-ui-headline", "Stiffness, loss and probability of damage")
    printed = np.abs(patterns["A"].intact.event.errors(paper.FOUND_INTACT)).max()
    as_stated = study.method["as stated"], study.default["as stated"]
    on_accelerations = study.method["on accelerations"], study.default["accelerations alone"]
    table.row("Worst stiffness error, stated noise", printed, *as_stated)
    table.row("The same, noise on accelerations only", None, *on_accelerations)
    for pattern in (*patterns.values(), second):
        found, (stated, other) = pattern.printed, pattern.probabilities.items()
        for index in np.flatnonzero(pattern.loss).tolist():
            name = f"{pattern.name}, storey {index + 1}: loss of {pattern.loss[index]:.0f} %"
            loss, chance = pattern.default[:, index]
            extent, probability = (found.extent[index], found.probability[index]) if found else (None, None)
            table.row(name, extent, pattern.extent[index], loss)
            table.row(f"Its probability, {stated[0]}", probability, stated[1][index], chance)
            if found:
                table.row(f"Its probability, {other[0]}", None, other[1][index], chance)
    table.columns("Quantity", published={"(%)": ".2f"}, method={"(%)": ".2f"}, default={"(%)": ".2f"})
    return table.build(
        f"{study.over} for the first two rows. At the stated noise, the default method's standard "
        f"deviations reach {np.median(study.deviation, axis=0).max():.2f} %, so one run can be well under or "
        "over what is typical."
    )


def _differences(patterns: dict[str, Pattern], second: Pattern, study: NoiseStudy) -> list[str]:
    first, other = patterns["A"], patterns["B"]
    deviation, event = np.median(study.deviation, axis=0), second.intact.event
    frequency = event.building.modes().frequency[0]
    return [
        "The stated noise does not give the stated accuracy. 5 % on displacements is "
        f"{np.median(study.drift_noise[:, -1]):.0f} % of the top storey's drift, which the filter takes as "
        f"exact, and its worst stiffness is then {study.method['as stated']:.0f} % off. With noise on "
        f"the accelerations only it is {study.method['on accelerations']:.2g} % off, against the "
        "published 0.05 to 0.11 %. Even maximum likelihood has standard deviations of "
        f"{deviation.min():.2f} to {deviation.max():.2f} % at the stated noise.",
        "The stated variation of the density, 7 %, gives a loss of 10 % the probability "
        f"{next(iter(first.probabilities.values()))[2]:.1f} %, not 97.09 %. That belongs to a variation of "
        f"{first.implied_variation(2):.1f} %. The 99.00 % of storey 7 in pattern B would need "
        f"{other.implied_variation(6):.1f} %, so no one variation gives all the published values.",
        "A storey that came out stiffer must have a PDE under 5 %, but eight of the nine with a negative DE "
        "in Tables 1 and 2 are printed with more.",
        "Example 2 has the digits of example 1 with ten times the masses and a tenth of the stiffnesses, "
        f"which may be a misprinted exponent. As printed, its first mode is at {frequency:.2f} Hz and the "
        f"record holds {frequency * event.duration:.1f} cycles. {_on_the_short_record(event)}",
        "Table 3 and the curves of the figures are missing from the text at hand, so there is nothing "
        "published to set beside ours.",
    ]


def _on_the_short_record(event: runs.ShakenBuilding) -> str:
    try:
        errors = event.errors(runs.stiffness_of(runs.by_default(event)))
    except AnalysisError as error:
        return f'The paper\'s method needs no more, but the default method refuses it: "{error}"'
    return f"On that record the default method's worst stiffness is {np.abs(errors).max():.2g} % off."
