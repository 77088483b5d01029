from middle import median


def test_the_order_does_not_matter():
    assert median([9, 1, 5]) == 5


def test_an_even_count_gives_the_mean_of_the_middle_two():
    assert median([1, 2, 4, 9]) == 3
