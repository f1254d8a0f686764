from hypothesis import given
from hypothesis import strategies as st

from deghost_cli.segy import history
from tests.support import file_header

TEXT = file_header(1)[:3200]
ENTRIES = (
    st.text(
        st.characters(min_codepoint=32, max_codepoint=126, exclude_characters="\\"),
        min_size=1,
        max_size=700,
    )
    .map(str.strip)
    .filter(bool)
)


@given(st.lists(ENTRIES, min_size=1, max_size=14))
def test_entries_accumulate_in_order_and_spare_the_users_cards(entries):
    text, stanzas = TEXT, ()
    for entry in entries:
        text, stanzas = history.recorded(text, stanzas, entry)
    assert history.entries(text, stanzas) == entries
    assert text[:80] == TEXT[:80] and {len(block) for block in (text, *stanzas)} == {3200}


def test_a_stanza_is_used_only_when_needed_or_asked_for():
    assert history.recorded(TEXT, (), "a")[1] == ()
    full = ("C   mine".ljust(80) * 40).encode("cp037")
    for text, asked in ((full, False), (TEXT, True)):
        kept, (stanza,) = history.recorded(text, (), "a", asked)
        assert kept == text and stanza.decode("cp037").startswith("((SEG: Processing History")


def test_odd_characters_stay_text():
    assert history.entries(*history.recorded(TEXT, (), "å\n語")) == ["\\xe5\\n\\u8a9e"]
