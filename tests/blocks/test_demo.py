import argparse

import pytest
from gnuradio.umid import UmidError
from gnuradio.umid.cli import demo


@pytest.mark.parametrize("seed", [1, 2])
def test_every_scheme_of_the_demo_is_named_and_its_text_restored(capsys, seed):
    status = demo.run(argparse.Namespace(seed=seed))
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[5:]]
    assert len(rows) >= 5
    assert [(row[5], *row[7:]) for row in rows] == [
        (row[0], "0.00%", "identification") for row in rows
    ]
    assert status == 0


def test_a_negative_seed_is_refused():
    with pytest.raises(UmidError, match="seed"):
        demo.run(argparse.Namespace(seed=-1))
