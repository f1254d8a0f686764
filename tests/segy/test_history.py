from hypothesis import given
from hypothesis import strategies as st

from deghost_cli.segy import history
from deghost_cli.segy.entry import Entry
from tests.support import file_header

TEXT = file_header(1)[:3200]
ENTRIES = st.builds(
    Entry,
    st.just("0.1.0"),
    st.just("designature"),
    st.text(st.sampled_from("ab -=&()\\x3d,'"), max_size=700).map(str.strip),
    st.sampled_from([frozenset({"signature"}), frozenset({"direct-wave", "signature"})]),
).map(str)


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


def test_the_stanza_has_the_standards_syntax():
    entry = Entry("0.1.0", "adaptive", "--header shot=17 " * 300 + "--vz '((a&'", {"source-ghost"})
    _, blocks = history.recorded(TEXT, (), str(entry), True)
    head, *lines = b"".join(blocks).decode("cp037").split("\r\n")[:-1]
    assert head.strip() == "((SEG: Processing History ver 1.0))" and len(blocks) > 1
    assert {len(line) for line in lines} == {78}
    pairs = [
        line.split("=")
        for line in "\n".join(map(str.rstrip, lines)).replace("&\n", "").split("\n")
        if line
    ]
    assert [keyword.strip() for keyword, _ in pairs] == [
        "Processing Company",
        "Processing Software",
        "Input Data Set",
        "Processing Date",
        "Process Applied",
        "Process Parameters",
    ]
    assert pairs[4][1] == " adaptive, removed source-ghost" and "((" not in pairs[5][1]


def test_a_format_1_stanza_is_read_and_rewritten():
    old = [
        "0.1.0 deghost-kw --side both --direct-wave remove --velocity 1500 --output-format segy",
        "0.1.0 demultiple --field data --deghost --direct-wave remove",
    ]
    lines = [history.STANZA, f"    DEGHOST: {old[0][:67]}", f"    DEGHOST+ {old[0][67:]}"]
    blocks = [lines, [history.STANZA, f"    DEGHOST: {old[1]}"]]
    stanzas = tuple("".join(c.ljust(80) for c in b).ljust(3200).encode("cp037") for b in blocks)
    assert history.entries(TEXT, stanzas) == old
    gone = [{"direct-wave", "receiver-ghost", "source-ghost"}, set()]
    assert [Entry.read(one).removed for one in old] == gone
    text, (stanza,) = history.recorded(TEXT, stanzas, "0.1.0 join")
    steps = [Entry.read(one) for one in history.entries(text, (stanza,))]
    assert [step.removed for step in steps] == [*gone, set()]
    assert steps[0].options == old[0].split(" ", 2)[2] and "DEGHOST" not in stanza.decode("cp037")


def test_what_was_removed_is_taken_from_the_record_and_not_the_options():
    entry = Entry.read("9.0 some-later-command --side receiver # removed: source-ghost")
    assert (entry.command, entry.removed) == ("some-later-command", {"source-ghost"})
    assert not Entry.read("0.1.0 migrate --wavelet 'a # removed: signature'").removed


def test_the_revision_card_is_the_outputs_unless_the_user_wrote_there():
    for card, wanted in [("C39 SEG-Y_REV2.0", "C39 SEG Y REV1"), ("C39 MINE", "C39 MINE")]:
        text = TEXT[:3040] + card.ljust(80).encode("cp037") + TEXT[3120:]
        assert history.cards(history.of_revision(text, 1))[38].rstrip() == wanted


def test_odd_characters_stay_text():
    assert history.entries(*history.recorded(TEXT, (), "å\n語")) == ["\\xe5\\n\\u8a9e"]


def test_format_2_as_it_is_stored():
    card = "C 2 DEGHOST: 0.1.0 adaptive --side source # removed: direct-wave source-ghost"
    lines = [
        "((SEG: Processing History ver 1.0))",
        "Processing Company =",
        "Processing Software = deghost 0.1.0",
        "Input Data Set =",
        "Processing Date =",
        "Process Applied = designature, removed signature",
        "Process Parameters = --header shot\\x3d17:i4 --neighb&",
        "ours auto",
    ]
    text = TEXT[:80] + card.ljust(80).encode("cp037") + TEXT[160:]
    stanza = "".join(line.ljust(78) + "\r\n" for line in lines).ljust(3200).encode("cp037")
    assert [Entry.read(one) for one in history.entries(text, (stanza,))] == [
        Entry("0.1.0", "adaptive", "--side source", {"direct-wave", "source-ghost"}),
        Entry("0.1.0", "designature", "--header shot=17:i4 --neighbours auto", {"signature"}),
    ]
