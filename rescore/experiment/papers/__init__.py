"""This project's version of the tables in the papers on disambiguation."""
