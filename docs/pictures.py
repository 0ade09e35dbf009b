"""Remake the manual's pictures, with chromium, from the report that `qxdb demo` writes.

python docs/pictures.py demo/report.html
"""

import argparse
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

IMAGES = Path(__file__).parent / "images"
PICTURES = {
    "first-page": "#first-page",
    "rates": "figure:has-text('Crude and fitted rates, all years together')",
    "residuals": "figure:has-text('Deviance residuals by age and year')",
    "closures": "figure:has-text('The reserve under each closure')",
}
"""Each picture's name, and the part of the report that it shows."""
STYLE = "nav, h2 { display: none } #first-page, section > figure { padding: 12px; margin: 0 -12px }"


def main() -> None:
    parser = argparse.ArgumentParser(description="Remake the manual's pictures.")
    parser.add_argument("report", type=Path, help="report.html of an unedited demo")
    report = parser.parse_args().report.resolve()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(offline=True, viewport={"width": 1000, "height": 1500})
        page.set_default_timeout(180_000)
        page.goto(report.as_uri())
        page.wait_for_selector("body[aria-busy=false]")
        for name, part in PICTURES.items():
            page.locator(part).screenshot(path=IMAGES / f"{name}.png", style=STYLE)


if __name__ == "__main__":
    main()
