"""The explorer's controls and readouts. How they look is in test_in_jupyterlab.py."""

import itertools
import re
from dataclasses import replace

import pytest

from bidiffusion.studies import choices
from bidiffusion.studies.explorer import COUPLINGS, SCHEMES, Explorer

pytestmark = pytest.mark.slow


def explorer_at(**values):
    explorer = Explorer()
    for name, value in values.items():
        (explorer.controls | explorer.coefficients[explorer.choice.coupling])[name].value = value
    return explorer


def test_every_choice_gives_a_picture_or_a_message():
    explorer, refused = Explorer(), []
    for scheme, coupling in itertools.product(SCHEMES, COUPLINGS):
        explorer.controls["scheme"].value, explorer.controls["coupling"].value = scheme, coupling
        if explorer.solution is None:
            refused.append((scheme, coupling))
            assert "physical coupling" in explorer.message.value
    assert refused == [("finite volume, resistance", "Giles")]


def test_every_control_acts():
    explorer = Explorer()
    changes = {"scheme": "nodal, one-sided ends", "coupling": "heat flux", "initial": "step", "D_minus": 0.2}
    changes |= {"D_plus": 0.5, "t_end": 0.3, "nu": 0.1, "H": 3.0, "theta": 2.0}
    controls, seen = explorer.controls | explorer.coefficients["heat flux"], {explorer.solution.at(0.25)}
    for name, value in changes.items():
        controls[name].value = value
        seen.add(explorer.solution.at(0.25))
    assert len(seen) == len(changes) + 1
    controls["theta"].value = -1.0
    assert "theta must be positive" in explorer.message.value


@pytest.mark.parametrize("values", [{"coupling": "channel", "psi": -1.23456789e-7}, {"coupling": "heat flux", "H": -5}])
def test_the_titles_are_whole_and_clear_of_each_other(values):
    explorer = explorer_at(scheme="finite volume, resistance", **values)
    figure = explorer._figure
    assert all(f"{name} = " in figure.get_suptitle() for name in COUPLINGS[values["coupling"]][1])
    title = figure._suptitle.get_window_extent()
    assert 0 <= title.x0 < title.x1 <= figure.bbox.x1
    assert all(ax.get_tightbbox().y1 <= title.y0 for ax in figure.axes)


def test_growth_is_told_from_a_leak():
    explorer = explorer_at(coupling="heat flux", H=-5)
    assert abs(explorer.solution.mass_error) > 1e-3  # round-off, of values near 1e16
    assert "the mass is kept" in explorer.message.value
    assert "is no leak" in explorer.message.value
    (line,) = explorer._axes[1].lines
    assert abs(line.get_ydata()).max() < 0.01 * explorer._axes[1].get_ylim()[1]
    explorer.controls["scheme"].value = "nodal, one-sided coupling"
    assert "the scheme leaks" in explorer.message.value


def test_the_size_of_a_leak():
    explorer = Explorer()  # whose mass is 1
    assert f"loses up to {-100 * explorer.solution.mass['error'].min():.2g}% of" in explorer.message.value
    explorer = explorer_at(scheme="nodal, one-sided ends", coupling="heat flux", H=-3)  # which loses a little at first
    assert f"gains up to {100 * explorer.solution.mass_error:.2g}% of the initial mass" in explorer.message.value
    assert explorer._axes[1].lines[0].get_ydata()[-1] == pytest.approx(100 * explorer.solution.mass_error)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"coupling": "heat flux", "H": 1000}, "ν = 0.40 is unstable"),
        ({"coupling": "heat flux", "H": 1e6}, "ν = 0.40 is unstable"),
        ({"D_minus": 1}, "ν = 0.40 is unstable"),
        ({"coupling": "partition", "nu": 0.6}, "ν = 0.60 is unstable"),
        ({"coupling": "heat flux", "H": -5, "t_end": 3}, "grow without bound. Set the time to 1,"),
        ({"coupling": "heat flux", "H": -1000, "scheme": "finite volume, resistance"}, "so strong a negative H"),
        ({"coupling": "channel", "beta": -1}, "denominator"),
        ({"scheme": "finite volume, resistance"}, "physical coupling"),
    ],
)
def test_advice_is_in_the_controls_words_and_works(values, reason):
    explorer = explorer_at(**values)
    message, choice = explorer.message.value.lower(), explorer.choice
    assert explorer.solution is None
    assert reason.lower() in message
    assert not re.search(r"method|cells|interface=|\bnu\b", message)

    followed = [replace(choice, scheme=name) for name in re.findall(r"scheme to “(.*?)”", message)]
    followed += [replace(choice, t_end=float(each)) for each in re.findall(r"time to ([\d.]*\d)", message)]
    for nu in re.findall(r"ν to ([\d.]+\d)", message):
        explorer.controls["nu"].value = float(nu)
        assert explorer.choice.nu == float(nu)
        followed.append(explorer.choice)
    if "back to" in message:
        followed.append(replace(choice, coefficients=COUPLINGS[choice.coupling][1]))
    assert len(followed) == message.count("set ") > 0
    for each in followed:
        assert "steps" in choices.readout(each.solve())
