from gistools.cli import Commands

command = Commands(
    name="actuarial",
    help="Bad years, pricing, event cost, crop losses and reserves.",
    package=__name__,
    sections={
        "Bad years": ["as-if", "solvency"],
        "Pricing": ["credibility", "affordability", "solidarity"],
        "Events": ["events", "event-cost"],
        "Crops and reserves": ["crops", "reserve"],
    },
)
