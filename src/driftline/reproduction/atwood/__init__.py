"""The project report on identifying the Atwood Building and its site."""

from driftline.methods.outcome import Progress
from driftline.reproduction.atwood import beam, soil, storeys
from driftline.reproduction.atwood.report import ALPHA, SOIL_FREQUENCIES
from driftline.reproduction.exhibits import TableBuilder
from driftline.reproduction.result import ExhibitTable, Paper
from driftline.reproduction.scores import median

_DIFFERENCES = [
    "The participation factors of Table A.1 are those of the beam at alpha = 3.0, not at the stated "
    f"{ALPHA}. The report credits them to a finite element model.",
    "The building's periods are not given, so the displacements of Figures A.1 and A.2 cannot be reached. "
    "They fall with the square of the frequency that we assume.",
    "Table D.1 lists 34000, 35000, 36400 and 45000 kN/m for the four lowest storeys. The errors in Tables "
    "D.3 and D.4 need 35000, 36400, 45000 and 60000, which we use. Figure D.4 calls i = 8 interpolated, "
    "although it has a sensor.",
    "The tower's damping coefficients, 0.2 and 0.0125, are taken to give each storey a dashpot, as equation "
    "D.4 needs. The report gives no identified damping.",
    "The report does not filter the records before it integrates them, or does not say so. Without a "
    "high-pass, noise makes the drifts wander. Its errors also depend on one earthquake and one draw of the "
    "noise, so ours match them in pattern at best.",
    "Table E.1 has kN where N is meant, and the three frequencies of section E5 are in rad/s, not Hz. Those "
    "of the two chains differ by 1 % from what the table's own values give.",
    "Motion fixes the masses, springs and dashpots of the soil only up to a common factor, so the scale of "
    "the published final values comes from their start. The weighted iteration of Figure E.2 repeats each "
    "step, which counts a sample many times; ours repeats the whole record.",
]


def examples(full: bool, progress: Progress) -> Paper:
    """Run each appendix on one simulated earthquake, or if `full` on ten."""
    seeds = range(10 if full else 1)
    progress("The flexure-shear beam")
    walled = beam.study()
    progress("The five-storey frame")
    frame = storeys.whole_building(seeds)
    towers, soils = [], []
    for seed in seeds:
        progress(f"The twenty-storey tower, earthquake {seed + 1}")
        towers.append(storeys.study(seed))
        progress(f"The soil column, earthquake {seed + 1}")
        soils.append(soil.study(seed))
    progress("Continuous soil")
    factors, tower = beam.participation(walled), towers[0]
    runs = (
        f"The frame, the tower and the soil are each run under {len(seeds)} earthquakes. Tables give "
        "medians, but the figures and Tables D.3 and D.4 are of the first."
        if full
        else "Each example is run under one earthquake, as in the report."
    )
    return Paper(
        name="Atwood",
        citation="A project report on identifying the structure and site of the Robert B. Atwood Building in "
        "Anchorage. Our copy names no author or year.",
        setting=[
            "Neither the Taft record nor those of the building and its site are shipped, so every motion is "
            f"artificial. For Appendix A, a building of twenty floors with a wall, alpha = {ALPHA} and an "
            f"assumed first frequency of {beam.FREQUENCY:g} Hz stands in for the real one, with "
            f"{100 * beam.NOISE:g} % noise on its ten sensors. For Appendices B to D, the report's own "
            f"twenty-storey model is shaken by {storeys.TAFT.duration:g} s of motion with about the peak and "
            "frequency content of the Taft record. Its noise multiplies each sample of the floors, and the "
            "ground's record is exact.",
            "For Appendix E, the chain that the report identified stands in for the site. It is shaken by "
            f"{soil.EARTHQUAKE.duration:g} s of a small, near earthquake, with {100 * soil.NOISE:g} % noise "
            "on every sensor. The report draws its profile but does not list it. We use layers 7.5, 8.5, 14 "
            "and 17.6 m thick, with Vs of 300, 400, 209 and 388 m/s, because those give its starting values.",
            f"The report's filters start from {storeys.START / 1e3:.0f} kN/m in every storey, or from the "
            f"profile. The default method is given the masses or densities, and no guess. {runs}",
        ],
        headline=_headline(factors, towers, soils),
        differences=_DIFFERENCES,
        exhibits=[
            factors,
            beam.shapes(),
            beam.response(walled),
            storeys.filling(tower),
            frame,
            storeys.summary(towers),
            storeys.errors(tower),
            storeys.stiffness_table(tower.clean, 3),
            storeys.stiffness_table(tower.noisy, 4, tower.noise_last),
            soil.parameters(soils),
            soil.frequencies(soils),
            soil.convergence(soils[0]),
            soil.motion(soils[0]),
            soil.continuous(seeds),
        ],
    )


def _headline(
    factors: ExhibitTable, towers: list[storeys.TowerStudy], soils: list[soil.SoilStudy]
) -> ExhibitTable:
    table = TableBuilder("atwood-headline", "The main figures of Appendices A, D and E")
    clean = storeys.error_summary([one.clean for one in towers])
    noisy = storeys.error_summary([one.noisy for one in towers])
    _, published, method, _, default, _ = factors.rows[0]
    frequencies, value = median([one.frequencies for one in soils]), {"value": ".2f"}
    table.columns("Quantity", published=value, method=value, default=value)
    table.row("First participation factor", published, method, default)
    table.row("Worst of 20 storeys, no noise (%)", *clean[0])
    table.row("Median storey, no noise (%)", *clean[1])
    table.row("Worst of 20 storeys, 10 % noise (%)", *noisy[0])
    table.row("Median storey, 10 % noise (%)", *noisy[1])
    table.row("First frequency of the soil (rad/s)", SOIL_FREQUENCIES[2], *frequencies)
    return table.build(
        "Our noise is on the nine sensors, and the report's is added after the spline; the table "
        "atwood-tower has ours both ways."
    )
