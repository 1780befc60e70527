from shelfcast.notices import Notice, foremost, sentences


def test_the_same_words_about_several_items_are_said_once():
    notices = [Notice("stock", "no count.", sku) for sku in "abcde"]
    notices += [Notice("risk", "no count.", "a"), Notice("stale", "Old."), Notice("stale", "Old.")]
    assert sentences(notices) == ["Old.", "a, b, c and 2 more: no count.", "a: no count."]


def test_what_most_affects_the_orders_comes_first_and_no_kind_crowds_out_another():
    notices = [Notice("assumption", "no plan"), *(Notice("reading", f"file {n}") for n in range(9))]
    notices.append(Notice("stock", "no stock"))
    assert sentences(notices)[0] == "no stock"
    assert [one.text for one in foremost(notices, 4)] == ["no stock", "file 0", "file 1", "no plan"]


def test_a_short_list_keeps_the_most_money_of_a_kind():
    notices = [Notice("risk", f"loses {money}", money=money) for money in (2, 287, 41)]
    assert [one.money for one in foremost(notices, 2)] == [287, 41]
