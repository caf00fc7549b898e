"""Which of WRF-Chem's options the files are for, and the namelist lines that say so."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from emissions.errors import InputError, counted, listing
from gridder.builtin import named_tables
from gridder.fields.mechanism import Mechanism
from gridder.fields.periods import Period
from gridder.formats.wrfchem import CBMZ_OPTION, PAR_IN_HC5, STAMP, Option, options


@dataclass(frozen=True)
class Settings:
    """The keys of the output. An option that is None follows the mechanism, or the files of `add_to`."""

    emiss_opt: int | None = None
    emiss_inpt_opt: int | None = None
    io_style_emissions: int = 2
    frames_per_file: int = 24
    nocolons: bool = False


def options_of(mechanism: Mechanism) -> list[Option]:
    """The options of a built-in mechanism. A user's table has none of its own."""
    own = [option for option in options() if option.mechanism == mechanism.name]
    if not own and mechanism.name in named_tables("mechanisms"):
        raise InputError(f"WRF-Chem does not take {mechanism.name}. Use radm2, cbmz, mozart or a table of your own.")
    return own


def option_for(mechanism: Mechanism, settings: Settings) -> Option | None:
    """The option that the keys ask for. A built-in mechanism defaults to its first, and a user's table to none."""
    own = options_of(mechanism)
    if settings.emiss_opt is None:
        return with_input_option(own[0], settings) if own else None
    allowed = {option.emiss_opt: option for option in own or options()}
    if settings.emiss_opt not in allowed:
        raise InputError(
            f"emiss_opt {settings.emiss_opt} does not go with {mechanism.name}. Use {listing(allowed, 12)}."
        )
    return with_input_option(allowed[settings.emiss_opt], settings)


def with_input_option(option: Option, settings: Settings) -> Option:
    """The option with the user's `emiss_inpt_opt`, if WRF reads all of its fields under that one."""
    if settings.emiss_inpt_opt is None:
        return option
    allowed = {CBMZ_OPTION: [1, PAR_IN_HC5, 102], 10: [1, 102], 16: [16]}.get(
        option.emiss_opt, [1, option.emiss_inpt_opt]
    )
    if settings.emiss_inpt_opt not in allowed:
        raise InputError(
            f"emiss_inpt_opt {settings.emiss_inpt_opt} does not go with emiss_opt {option.emiss_opt}. "
            f"Use {listing(allowed)}."
        )
    return replace(option, emiss_inpt_opt=settings.emiss_inpt_opt)


def namelist_text(periods: Sequence[Period], option: Option | None, settings: Settings, domains: int) -> str:
    """The lines to merge into namelist.input, for domains 1 to `domains`."""

    def each(value: int) -> str:
        """A single value would set domain 1 only."""
        return f" {value}," * domains

    dated = settings.io_style_emissions == 2
    head = [
        f"! Merge into namelist.input. The files hold {counted(len(periods), 'hour')} "
        f"from {periods[0][0].strftime(STAMP)} UTC.",
        "! Start the model at that time: WRF takes its clock from these files.",
    ]
    time_control = [
        " io_form_auxinput5 = 2,",
        f" auxinput5_interval_m ={each(60)}",
        f" frames_per_auxinput5 ={each(settings.frames_per_file if dated else 12)}",
    ]
    chem = [f" io_style_emissions = {settings.io_style_emissions},", " kemit = 1,  ! or the levels of your files"]
    if dated:
        head.append("! Each restart, and each nest, must begin on the first hour of a file.")
        time_control.append(f" nocolons = .{str(settings.nocolons).lower()}.,")
        chem.append(" emi_inname = 'wrfchemi_d<domain>_<date>',")
    if option:
        chem += [f" ! {option.chemistry}", f" emiss_opt ={each(option.emiss_opt)}"]
    else:
        chem.append(" ! Set the emiss_opt that reads your mechanism's species, and its chem_opt.")
    chem.append(f" emiss_inpt_opt ={each(option.emiss_inpt_opt if option else settings.emiss_inpt_opt or 1)}")
    return "\n".join([*head, "&time_control", *time_control, "/", "&chem", *chem, "/"]) + "\n"
