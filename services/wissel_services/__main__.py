"""`python -m wissel_services` is the `wissel` command."""

from wissel_services.cli.main import main

if __name__ == "__main__":
    main(prog_name="wissel")
