import pytest

from askde.external import Study, StudyError
from askde.external.problem.batch import sbatch_options
from tests.external.support import edit, shell_problem


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (["--time=2:00", "--exclusive"], ["--time=2:00", "--exclusive"]),
        (["--time 2:00", "-n 8", "-p", "main"], ["--time=2:00", "-n8", "-pmain"]),
        (["--ntasks", 8, "-N2"], ["--ntasks=8", "-N2"]),
        (["--gres=gpu:1", "--export=ALL,A=b"], ["--gres=gpu:1", "--export=ALL,A=b"]),
        (["--comment=$(rm x); a -b"], ["--comment=$(rm x); a -b"]),
    ],
)
def test_each_option_becomes_one_argument(written, meant):
    assert sbatch_options(written) == meant


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ('["solve.sh"]', "'solve.sh' is no option"),
        ('["-n8", "solve.sh"]', "'solve.sh' is no option"),
        ('["#SBATCH -n 8"]', "is no option"),
        ('["-n 8 -t 10"]', "one entry for each option"),
        ('["--job-name=wing"]', "leave out --job-name; askde finds its jobs again"),
        ('["-a", "1-4"]', "leave out -a"),
        ('["--time=1\\n#SBATCH --hold"]', "control character"),
    ],
)
def test_what_sbatch_would_misread_is_refused_with_the_file(tmp_path, options, cause):
    path = shell_problem(tmp_path, "", command=f'[queue]\nsystem = "slurm"\noptions = {options}')
    with pytest.raises(StudyError, match=cause):
        Study(path)


def test_another_system_is_refused_by_name(tmp_path):
    path = shell_problem(tmp_path, "", command='[queue]\nsystem = "SLURM"')
    Study(path).close()
    edit(path, "SLURM", "pbs")
    with pytest.raises(StudyError, match="""system: must be "slurm", not 'pbs'"""):
        Study(path)
