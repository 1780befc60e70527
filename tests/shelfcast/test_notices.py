from shelfcast.notices import Notice, sentences


def test_the_same_words_about_several_items_are_said_once():
    notices = [Notice("stock", "no count.", sku) for sku in "abcde"]
    notices += [Notice("risk", "no count.", "a"), Notice("stale", "Old."), Notice("stale", "Old.")]
    assert sentences(notices) == ["a, b, c and 2 more: no count.", "a: no count.", "Old."]
