"""The colour of each ink, in a terminal."""

# Each ink on a dark and on a light ground.
INKS = {
    "data": ("#5fb4ff", "#0a5fb4"),
    "second": ("#d78fe0", "#9b30a8"),
    "fit": ("#ffb454", "#b35900"),
    "exact": ("#6fd49a", "#15783e"),
    "border": ("#39445a", "#b4bcc6"),
    "focus": ("#5fb4ff", "#0a5fb4"),
    "plain": ("#d8dee9", "#20262e"),
    "rule": ("#56637c", "#97a0ab"),
    "label": ("#97a3b8", "#566070"),
    "text": ("#f2f5fa", "#10141c"),
    "band": ("#1d3350", "#d7e7f7"),
    "cursor": ("#f2f5fa", "#10141c"),
    "lag0": ("#fde725", "#c2410c"),
    "lag1": ("#b5de2b", "#a16207"),
    "lag2": ("#5ec962", "#4d7c0f"),
    "lag3": ("#2cc4b0", "#0f766e"),
    "lag4": ("#4aa3f0", "#1d4ed8"),
    "lag5": ("#9d8cff", "#6d28d9"),
    "other0": ("#ff8fb8", "#c2186b"),
    "other1": ("#c9d1d9", "#4a5568"),
    "other2": ("#b79cff", "#6236c9"),
    "other3": ("#4fd6d6", "#08797d"),
    "other4": ("#d9d46a", "#7a6f00"),
}
MOST_OVERLAYS = 5
