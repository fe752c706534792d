"""`resobench fit`."""

from typing import Annotated, Any

import typer

from resobench.cli import options


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Touchstone, CITI, CSV or bare columns.")
    ],
    param: options.Param = None,
    geometry: options.Geometry = "auto",
    method: options.Method = "auto",
    thru: options.Thru = None,
    delay: options.Delay = None,
    band: options.FitBand = None,
    columns: options.Columns = None,
    cal: options.Cal = None,
    lossy_coupling: options.LossyCoupling = False,
    every: options.All = False,
    plot: options.Plot = None,
    json: options.Json = False,
    csv: options.Csv = False,
) -> None:
    """Fit saved sweeps for f0 and the loaded, unloaded and external Q.

    No option is needed: the parameter, geometry, window and cable delay are found from the data.
    A file that fails is reported and the rest are still fitted. The exit status is then 2 for a
    bad file, or else 3 for a sweep with no resonance.

    \b
    Example:
      resobench fit cavity.s1p --plot cavity.png
      resobench fit ring.s2p --all --csv
      resobench fit data.txt --columns GHz,re,im --geometry notch
    """
    from resobench import fits
    from resobench.errors import ResobenchError, exit_status
    from resobench.files.reader import read
    from resobench.output import tell
    from resobench.results import Results

    emit = options.printer(json, csv)
    keywords: dict[str, Any] = {"param": param, "geometry": geometry, "method": method}
    keywords |= {"thru": thru, "delay": delay, "band": band, "lossy_coupling": lossy_coupling}
    fits.check_options(**keywords)
    if plot is not None:
        from resobench.plots.figures import check_picture_path

        check_picture_path(plot)
    found: Results[fits.Resonance] = Results()
    statuses = []
    for path in _expand(files):
        try:
            sweep = read(path, columns=columns, param=param, cal=cal)
            found += fits.fit_all(sweep, **keywords) if every else [fits.fit(sweep, **keywords)]
        except ResobenchError as error:
            tell(f"error: {error}" if path in str(error) else f"error: {path}: {error}")
            statuses.append(exit_status(error))
    if found or 2 not in statuses:
        emit([one.to_dict() for one in found], found[0] if len(found) == 1 else found)
    for name in dict.fromkeys(name for one in found for name in one.flags):
        tell(f"{name}: {fits.ADVICE[name]}")
    if plot is not None and found:
        found.plot(plot)
    if statuses:
        raise typer.Exit(min(statuses))


def _expand(patterns: list[str]) -> list[str]:
    """Wildcards as a Unix shell would expand them, since Windows leaves that to the program."""
    from glob import glob
    from pathlib import Path

    def matches(pattern: str) -> list[str]:
        return [] if Path(pattern).exists() else sorted(glob(pattern))  # noqa: PTH207

    return [path for pattern in patterns for path in matches(pattern) or [pattern]]
