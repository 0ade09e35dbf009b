"""Time projection and simulation beside R's gnm, in one run. Its Renshaw-Haberman takes minutes."""

import warnings

from peer import check_deviance, in_r, national, report, seconds


def main() -> None:
    warnings.filterwarnings("ignore", ".*(past trend|not plausible)")
    connection, file = national(__doc__)
    gnm, call = in_r("lee_carter", file), "project_gapc('national', 'lee_carter')"
    check_deviance(connection, call, gnm, above=1e-7)
    report("Lee-Carter, Poisson", seconds(connection, call), "`gnm`", gnm)

    call = "simulate_gapc('national', horizon := 50, draws := 1000)"
    report("1,000 paths of 50 years, with the past", seconds(connection, call), "One fit", gnm)
    call = "simulate_gapc('national', horizon := 50, draws := 200, parameter_risk := true)"
    ten = gnm._replace(seconds=10 * gnm.seconds)
    report("200 bootstrap refits, with their paths", seconds(connection, call), "10 fits", ten)

    gnm, call = in_r("renshaw_haberman", file), "project_gapc('national', 'renshaw_haberman')"
    check_deviance(connection, call, gnm, above=0.02)
    report("Renshaw-Haberman, from eight starts", seconds(connection, call), "`gnm` from one", gnm)


if __name__ == "__main__":
    main()
