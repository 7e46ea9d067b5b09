"""Made-up lines of prose, code and figures, with the letters and word lengths of real ones."""

import random

# By falling frequency.
_WORDS = """the of and to a in is that for it as was with be by on not he this are or his from at which but
have an they you were their one all we can her has there been if more when will would who so no what up out
about into than them only other new some could time these two may then first any my now such like our over
even most made after also did many before must through back years where much your way well down should because
each just those people how too little state good very make world still own see work long get here between both
life being under never day same another know while last might great old year off come since against go came
right used take three system number water program question government company problem service however business
information example figure table section result method value function report quickly major subject project
analysis experience market policy research development language equal zero size index query object journal
background keyboard window message account settings download folder search history view help open save exit
""".split()  # noqa: SIM905
_FREQUENCIES = [1 / (rank + 8) for rank in range(len(_WORDS))]
_STATEMENTS = (
    "def {}_{}({}, {}=None):",
    "if ({} != {} && {} < {n}) {{",
    "{} = {}.{}({}[{n}], '{}')",
    "return {}->{} * {n} + {};",
    "for {} in range({n}):  # {} {} {}",
    '<{} class="{}-{}">{}</div>',
    "$ {} --{} /{}/{}.txt | {} -n {n}",
    "}}",
)


def words(rng: random.Random, count: int) -> list[str]:
    return rng.choices(_WORDS, _FREQUENCIES, k=count)


def title(rng: random.Random, most: int) -> str:
    text = " ".join(rng.choices(_WORDS, k=rng.randint(1, most)))
    return rng.choice([text.title(), text.title(), text.capitalize(), text.upper()])


def sentence(rng: random.Random) -> list[str]:
    found = words(rng, rng.randint(5, 22))
    for index, word in enumerate(found[:-1]):
        rare = [f"{word},", f"{word},", word.title(), f"({word})", figure(rng), f"“{word}”", f"{word};"]
        found[index] = rng.choice(rare) if rng.random() < 0.15 else word
    return [found[0].capitalize(), *found[1:-1], found[-1] + rng.choice("......?:")]


def figure(rng: random.Random) -> str:
    value = 10 ** rng.uniform(0, 5)
    return rng.choice([f"{value:.0f}", f"{value:,.2f}", f"{value % 100:.1f}%", f"${value:,.0f}"])


def statement(rng: random.Random) -> str:
    return rng.choice(_STATEMENTS).format(*rng.choices(_WORDS, k=6), n=rng.randint(0, 999))
