from loop_protocol.cli import program

if __name__ == "__main__":
    program()
