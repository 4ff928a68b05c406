"""Self-contained HTML reports. Matplotlib and Jinja load only when one is written."""

from pathlib import Path

from netsim.report.study import Study

__all__ = ["Study", "write_study_report"]


def write_study_report(folder: Path, study: Study) -> None:
    """Write report.html and figures/ for a sweep or a plan."""
    from netsim.report.page import write_page
    from netsim.report.study_page import study_page

    write_page(folder, study_page(study))
