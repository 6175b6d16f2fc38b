from scgray.cli.main import main

main()
