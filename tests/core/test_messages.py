import copy
import pickle

import pytest

from seqlib.core.messages import Message, kind_of, worded
from seqlib_tools.cli import main
from seqlib_tools.experiment.commands import as_flag


def test_advice_is_worded_for_its_reader_and_the_users_text_stays_as_typed():
    advice = Message("give {skip=lines} or {sep=';'} or {max_n=}", kind="advice", lines=[2, 3])
    message = Message("{label!r}: {advice}", label="skip={3}", advice=advice)
    assert message == "'skip={3}': give skip=[2, 3] or sep=';' or max_n="
    for each in (message, copy.deepcopy(message), pickle.loads(pickle.dumps(message))):
        typed = worded(ValueError(each), as_flag)
        assert typed == "'skip={3}': give --skip 2,3 or --sep ';' or --max-n"
        assert kind_of(each.parts["advice"]) == "advice"


@pytest.mark.parametrize("first", ["ratio=1", "max_n", "{look=}"])
def test_a_group_is_printed_under_its_own_name(first, tmp_path, capsys):
    design, sheet = tmp_path / "d.json", tmp_path / "s.csv"
    options = ["--effect", "2", "--looks", "4,8", "--boundaries", "Pocock"]
    assert main(["plan", str(design), "--groups", f"{first},ratio=2", *options]) == 0
    sheet.write_text(f"{first},ratio=2\n1.5,2.5\n2.5,1.7\n")
    assert main(["run", str(design), str(sheet)]) == 0
    assert capsys.readouterr().out.count(f"{first} minus ratio=2") == 2
