from wsa_assets._cli import main

if __name__ == "__main__":
    main()
